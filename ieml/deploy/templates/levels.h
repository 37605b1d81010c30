{% extends "header.h" %}
{% block rules %}
/* A level counts the nested tolerances met along a direction, so a gap between two levels is the
 * Hamming distance between their bits. The nearest centre names the class. */
static inline int {{ name }}_decide(const double *x, int *accepted)
{
    float total[{{ n_directions }}];
    int16_t level[{{ n_directions }}];
    int32_t nearest = INT32_MAX;
    int best = 0;

    for (int p = 0; p < {{ n_directions }}; p++) total[p] = 0.0f;
    for (int i = 0; i < {{ name }}_n_features; i++) {
        double wide = ({{ name }}_input(x, i) - {{ name }}_mean[i]) * {{ name }}_factor[i];
        float z = (float)(wide > {{ largest_input }} ? {{ largest_input }} : wide > -{{ largest_input }} ? wide : -{{ largest_input }});
        for (int p = 0; p < {{ n_directions }}; p++) total[p] += z * {{ name }}_directions[i][p];
    }
    for (int p = 0; p < {{ n_directions }}; p++) {
        float value = total[p] > {{ top_level }}.0f ? {{ top_level }}.0f : total[p] > -{{ top_level }}.0f ? total[p] : -{{ top_level }}.0f;
        int32_t whole = (int32_t)value;
        level[p] = (int16_t)(whole - ((float)whole > value));
    }
    for (int c = 0; c < {{ n_containers }}; c++) {
        int32_t distance = 0;
        for (int p = 0; p < {{ n_directions }}; p++) {
            int16_t gap = (int16_t)(level[p] - {{ name }}_centers[c][p]);
            distance += (int16_t)(gap < 0 ? -gap : gap);
        }
        if (distance <= {{ name }}_radii[{{ name }}_owners[c]]) *accepted = 1;
        if (distance < nearest) {
            nearest = distance;
            best = (int){{ name }}_owners[c];
        }
    }
    return best;
}
{% endblock %}
