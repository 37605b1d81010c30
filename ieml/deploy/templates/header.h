/* The decision rules of a fitted {{ estimator }}, written by ieml.export_c.
 * C99 or C++11, no heap, {{ n_bytes }} bytes of numeric constants. x holds {{ name }}_n_features values.
 *
 *   {{ name }}_predict(x)              the class's index, or -1 if x holds NaN or infinity
 *   {{ name }}_accepts(x)              1 if a container holds x, else 0
 *   {{ name }}_classify(x, &accepted)  both in one pass
 *   {{ name }}_class_name(index), {{ name }}_feature_name(index)  UTF-8, or "" out of range
{% if units %}
 *   {{ name }}_unit_name(index)        the unit of each {{ "channel" if lacks_push else "feature" }}, or ""; nothing is converted
{% endif %}
 *
{% if push %}
 *   {{ name }}_push(&state, sample, &accepted)
 *       takes one sample of each channel{{ " at %g Hz" % push.rate if push.rate }}, in the order of {{ name }}_channel_name(index).
 *       Gives a class's index when a window completes, else -1; hold still unless accepted is 1.
 *       A zeroed {{ name }}_state starts a stream. A sample with NaN or infinity is skipped.
 *
{% elif lacks_push %}
 * There is no {{ name }}_push, which is written for time-domain or envelope features alone.
 * Your code must filter, cut the windows and compute the features as the model does.
 *
{% endif %}
 * To round exactly as Python does, compile with -ffp-contract=off and without -ffast-math.
 */
#ifndef {{ name }}_IEML_H
#define {{ name }}_IEML_H

#include <float.h>
#include <math.h>
#include <stdint.h>

#if DBL_MANT_DIG < 53
#error "This model needs a 64-bit double. With 32 bits, as on AVR, its answers would differ from Python's."
#endif

enum { {{ name }}_n_features = {{ features | length }}, {{ name }}_n_classes = {{ classes | length }} };

{% for key, values in tables.items() %}
{{ values | table(name ~ "_" ~ key) }}

{% endfor %}
{% for kind, names in [("class", classes), ("feature", features)] + ([("channel", push.channels)] if push else []) + ([("unit", units)] if units else []) %}
static inline const char *{{ name }}_{{ kind }}_name(int index)
{
    static const char *const names[] = {
    {% for row in names | batch(6) %}
        {{ row | map("string") | join(", ") }},
    {% endfor %}
    };
    return index >= 0 && index < {{ names | length }} ? names[index] : "";
}

{% endfor %}
/* Feature i as the estimator receives it. */
static inline double {{ name }}_input(const double *x, int i)
{
    double value = x[i];
{% for step in scaling %}
    value {{ {"subtract": "-", "divide": "/", "multiply": "*", "add": "+"}[step] }}= {{ name }}_{{ step }}[i];
{% endfor %}
{% if clip %}
    if (value < {{ clip[0] | number }}) value = {{ clip[0] | number }};
    if (value > {{ clip[1] | number }}) value = {{ clip[1] | number }};
{% endif %}
    return value;
}

{% block rules %}{% endblock %}

static inline int {{ name }}_classify(const double *x, int *accepted)
{
    *accepted = 0;
    for (int i = 0; i < {{ name }}_n_features; i++)
        if (!isfinite(x[i])) return -1;
    return {{ name }}_decide(x, accepted);
}

static inline int {{ name }}_predict(const double *x)
{
    int accepted;
    return {{ name }}_classify(x, &accepted);
}

static inline int {{ name }}_accepts(const double *x)
{
    int accepted;
    {{ name }}_classify(x, &accepted);
    return accepted;
}

{% if push %}
{% include "push.h" %}
{% endif %}
#endif
