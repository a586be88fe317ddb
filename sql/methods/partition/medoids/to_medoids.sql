{# A query of each usable row with each medoid of its group. With `own`, the medoids are among the rows. #}
{% macro to_medoids(snapshot, medoids, own) -%}
{% set is_medoid = 'p.rid = m.rid' if own else 'FALSE' %}
SELECT p.rid, p.g, p.w, m.part, {{ is_medoid }} AS is_medoid,
           CASE WHEN {{ is_medoid }} THEN 0 ELSE coalesce({{ snapshot.distance('p', 'm') }}, 1) END AS distance
    FROM ({{ snapshot.usable_rows }}) AS p
    JOIN {{ medoids }} AS m ON m.g = p.g
{%- if snapshot.supplied %}

    LEFT JOIN {{ snapshot.supplied }} AS supplied ON supplied.one = p.rid AND supplied.other = m.rid
    WHERE supplied.one IS NOT NULL OR {{ is_medoid }}
{%- endif %}
{%- endmacro %}
