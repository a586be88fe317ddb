-- For each text column, whether it holds NA, and the first and last of the other words for "missing".
SELECT
{% for column in columns %}
{% set value = sql.as_text(sql.uncollated('source.' ~ column.name | name, column)) %}
{% set word %}CASE WHEN {{ value }} IN ({% for word in words %}{{ sql.text(word) }}{{ ', ' if not loop.last }}{% endfor %}) THEN {{ value }} END{% endset %}
    max(CASE WHEN {{ value }} = 'NA' THEN 1 END) AS na{{ loop.index0 }}, min({{ word }}) AS first{{ loop.index0 }}, max({{ word }}) AS last{{ loop.index0 }}{{ ',' if not loop.last }}
{% endfor %}
FROM (
{{ rows }}
) AS source
