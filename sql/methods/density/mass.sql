{# A weight, rounded up to a grain on which sums near min_pts are exact, and so alike in any order. #}
{% macro mass(min_pts) -%}
{% set grain = [2 ** (44 - min_pts.bit_length()), 1] | max | double %}
-{{ sql.floor('-least(w, %s) * %s' % (min_pts | double, grain)) }} / {{ grain }}
{%- endmacro %}
