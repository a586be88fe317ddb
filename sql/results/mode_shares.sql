-- Each cluster's commonest value in each column: its share there, and in the whole group.
{% for field, commonest in modes %}
SELECT t.cluster, {{ loop.index0 }} AS place,
       {{ 't.value' if field.form != 'number' else sql.as_text('NULL') }} AS as_text,
       {{ 't.value' if field.form == 'number' else sql.as_double('NULL') }} AS as_number, inside, overall
FROM (
    SELECT cluster, value, w / sum(w) OVER (PARTITION BY cluster) AS inside,
           sum(w) OVER (PARTITION BY g, value) / sum(w) OVER (PARTITION BY g) AS overall
    FROM (
        SELECT g, cluster, {{ field if field.form == 'number' else sql.as_text(field) }} AS value, {{ sql.as_double('sum(w)') }} AS w
        FROM {{ members }}
        GROUP BY g, cluster, {{ field }}
    ) AS tallied
) AS t
JOIN ({{ commonest }}) AS m ON m.cluster = t.cluster AND {{ sql.same('t.value', 'm.' ~ field if field.form == 'number' else sql.as_text('m.' ~ field)) }}
{{ 'UNION ALL' if not loop.last }}
{% endfor %}
