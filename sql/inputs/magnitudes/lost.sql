-- For each column, how many values are so small that they are read as zero.
SELECT
{% for field in fields %}
{% set given = 'source.' ~ field.column.name | name %}
{% set value = sql.element(sql.as_list(given, field.column), field.element) if field.element else given %}
{% set size = 'abs(%s)' % sql.parse_double(sql.as_text(value)) if field.column.kind != 'number' else 'abs(%s)' % sql.as_double(value) %}
    count(CASE WHEN nullif({{ size }}, 0) < {{ least | double }} THEN 1 END){{ ',' if not loop.last }}
{% endfor %}
FROM (
{{ rows }}
) AS source
