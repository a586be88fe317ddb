-- The contingency table, from which every external measure follows.
{% from 'inputs/macros.sql' import label as as_label, number %}

-- name: contingency
-- How many rows have each pair of labels.
SELECT {{ keys | each }}, count(*) AS n,
{% if weight %}
       coalesce(sum(w), 0) AS w, min(w) AS lightest
{% else %}
       {{ sql.as_double('count(*)') }} AS w
{% endif %}
FROM (
    SELECT
{% for group in groups %}
           {{ sql.uncollated('source.' ~ group.name | name, group) }} AS by{{ loop.index0 }},
{% endfor %}
{% if weight %}
           {{ number(weight) }} AS w,
{% endif %}
           {{ as_label('source.' ~ label.name | name, label) }} AS label,
           {{ as_label('source.' ~ truth.name | name, truth) }} AS truth
    FROM {{ sql.subquery(rows) }} AS source
) AS labelled
GROUP BY {{ keys | each }}
