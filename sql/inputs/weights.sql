{# A weight, rounded up to a grain on which sums near min_pts are exact, and so alike in any order. #}
{% macro mass(min_pts) -%}
{% set grain = [2 ** (44 - min_pts.bit_length()), 1] | max | double %}
-{{ sql.floor('-least(w, %s) * %s' % (min_pts | double, grain)) }} / {{ grain }}
{%- endmacro %}

{# A weight, rounded up to a grain on which the whole table's sum is exact. #}
{% macro on_grain(snapshot) -%}
{% if snapshot.roles.weight %}-{{ sql.floor('-w / %s' % (snapshot.weight_grain | double)) }} * {{ snapshot.weight_grain | double }}
{%- else %}w{% endif %}
{%- endmacro %}

{# An aggregate: the rows' weight. #}
{% macro total_weight(snapshot) -%}
{{ 'sum(%s)' % on_grain(snapshot) if snapshot.roles.weight else sql.as_double('count(*)') }}
{%- endmacro %}
