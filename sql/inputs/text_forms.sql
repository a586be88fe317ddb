{% from 'inputs/entry.sql' import entry %}
-- One value of a text column; or how many it has, and for each form how many fit and one that does not.
SELECT
{% if forms %}
    count(*), count(CASE WHEN entry LIKE '%...%' THEN 1 END)
{% for pattern in forms.values() %}
{% set fits = sql.matches('entry', sql.text(pattern)) %}
    , count(CASE WHEN {{ fits }} THEN 1 END), min(CASE WHEN NOT {{ fits }} THEN entry END)
{% endfor %}
{% else %}
    entry
{% endif %}
FROM (
    SELECT {{ entry(column, missing) }} AS entry
    FROM (
{{ rows }}
    ) AS source
) AS entries
WHERE entry IS NOT NULL
{{ 'LIMIT 1' if not forms }}
