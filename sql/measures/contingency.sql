{% from 'inputs/macros.sql' import label as as_label, number %}

-- name: contingency
{% set keys = range(groups | length) | each('by{}, ', '') ~ 'label, truth' %}
-- How many rows have each pair of labels.
SELECT {{ keys }}, count(*) AS n, {{ 'coalesce(sum(w), 0) AS w, min(w) AS lightest' if weight else sql.as_double('count(*)') ~ ' AS w' }}
FROM (
    SELECT {% for group in groups %}{{ sql.uncollated('source.' ~ group.name | name, group) }} AS by{{ loop.index0 }}, {% endfor %}{{ number(weight) ~ ' AS w, ' if weight }}
           {{ as_label('source.' ~ label.name | name, label) }} AS label, {{ as_label('source.' ~ truth.name | name, truth) }} AS truth
    FROM (
{{ rows }}
    ) AS source
) AS labelled
GROUP BY {{ keys }}
