{% extends "header.h" %}
{% block rules %}
static inline int32_t {{ name }}_count_bits(uint32_t word)
{
    word -= (word >> 1) & 0x55555555u;
    word = (word & 0x33333333u) + ((word >> 2) & 0x33333333u);
    return (int32_t)((uint32_t)(((word + (word >> 4)) & 0x0f0f0f0fu) * 0x01010101u) >> 24);
}

/* The Hamming distance to every centre, 32 features at a time. */
static inline void {{ name }}_measure(const double *x, int32_t *distance)
{
    for (int c = 0; c < {{ n_containers }}; c++) distance[c] = 0;
    for (int at = 0; at < {{ name }}_n_features; at += 32) {
        uint32_t word[{{ n_fields }}] = {0};
        for (int i = at; i < at + 32 && i < {{ name }}_n_features; i++) {
            double value = {{ name }}_input(x, i);
{% if step and mode == "floor" %}
            value /= {{ step | number }};
            if (fabs(value) < 4503599627370496.0) value = (double)(int64_t)value;
            value *= {{ step | number }};
{% elif step %}
            if (fabs(value) < {{ step | number }}) value = 0.0;
{% endif %}
            for (int f = 0; f < {{ n_fields }}; f++)
                word[f] |= (uint32_t)(fabs(value - {{ name }}_nominal[f][i]) <= {{ name }}_tolerances[f][i]) << (i - at);
        }
        for (int c = 0; c < {{ n_containers }}; c++)
            distance[c] += {{ name }}_count_bits(word[{{ name }}_fields[c]] ^ {{ name }}_centers[c][at / 32]);
    }
}

/* The largest membership if one is not negative, else the nearest centre. Ties follow `order`. */
static inline int {{ name }}_choose(const double *membership, const int32_t *distance, const int32_t *order, int count)
{
    int32_t largest = order[0], nearest = order[0];
    for (int k = 1; k < count; k++) {
        if (membership[order[k]] > membership[largest]) largest = order[k];
        if (distance[order[k]] < distance[nearest]) nearest = order[k];
    }
    return (int)(membership[largest] >= 0.0 ? largest : nearest);
}

{% if rule in ("descent", "all-pairs") %}
/* The class that wins stratum s, which holds the containers 2s and 2s + 1. */
static inline int {{ name }}_winner(const double *membership, const int32_t *distance, int32_t s)
{
    const int32_t pair[2] = {2 * s, 2 * s + 1};
    return (int){{ name }}_owners[{{ name }}_choose(membership, distance, pair, 2)];
}

{% endif %}
static inline int {{ name }}_decide(const double *x, int *accepted)
{
    int32_t distance[{{ n_containers }}];
    double membership[{{ n_containers }}];
    {{ name }}_measure(x, distance);
    for (int c = 0; c < {{ n_containers }}; c++)
        membership[c] = 1.0 - (double)distance[c] / (double){{ name }}_radii[c];
{% if rule == "smallest-radius" %}

    int best = {{ name }}_choose(membership, distance, {{ name }}_class_order, {{ name }}_n_classes);
    *accepted = membership[best] >= 0.0;
    return best;
{% elif rule == "all-pairs" %}

    int votes[{{ name }}_n_classes] = {0}, best = (int){{ name }}_class_order[0];
    double mean[{{ name }}_n_classes] = {0};
    for (int s = 0; s < {{ n_containers // 2 }}; s++) votes[{{ name }}_winner(membership, distance, s)]++;
    for (int k = 0; k < {{ name }}_n_classes; k++) {
        const int c = (int){{ name }}_class_order[k];
        for (int h = 0; h < {{ n_held }}; h++) mean[c] += membership[{{ name }}_held[c][h]];
        mean[c] /= {{ n_held }}.0;
        if (mean[c] >= 0.0) *accepted = 1;
        if (votes[c] > votes[best] || (votes[c] == votes[best] && mean[c] > mean[best])) best = c;
    }
    return best;
{% else %}

    double weakest[{{ name }}_n_classes];
    {% if rule == "min-membership" %}
    int32_t its_distance[{{ name }}_n_classes];
    {% endif %}
    for (int c = 0; c < {{ name }}_n_classes; c++) {
        int32_t own = {{ name }}_held[c][0];
        for (int h = 0; h < {{ n_held }}; h++)
            if (membership[{{ name }}_held[c][h]] < membership[own]) own = {{ name }}_held[c][h];
        weakest[c] = membership[own];
    {% if rule == "min-membership" %}
        its_distance[c] = distance[own];
    {% endif %}
        if (weakest[c] >= 0.0) *accepted = 1;
    }
    {% if rule == "min-membership" %}
    return {{ name }}_choose(weakest, its_distance, {{ name }}_class_order, {{ name }}_n_classes);
    {% else %}

    /* Move outward from the top stratum until a class wins twice. */
    const int top = {{ name }}_n_classes / 2 - 1;
    int best = {{ name }}_winner(membership, distance, {{ name }}_chain[top]);
    for (int s = top - 1; s >= 0; s--)
        if (best == {{ name }}_order[s + 1]) best = {{ name }}_winner(membership, distance, {{ name }}_chain[s]);
    for (int s = top + 1; s < {{ name }}_n_classes - 1; s++)
        if (best == {{ name }}_order[s]) best = {{ name }}_winner(membership, distance, {{ name }}_chain[s]);
    return best;
    {% endif %}
{% endif %}
}
{% endblock %}
