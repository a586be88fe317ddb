{% from 'inputs/labels.sql' import is_noise, text_label %}
SELECT {{ snapshot.carried | reject('eq', field.work) | each }}, {{ 'CAST(label AS BIGINT)' if field.column.kind == 'integer' else 'label' }} AS label,
       {{ is_noise('label', noise.label) }} AS is_noise
FROM (
    SELECT *, CASE WHEN {{ snapshot.usable }} THEN {{ text_label(field.work, field.column) }} END AS label
    FROM {{ snapshot.table }}
) AS labelled
