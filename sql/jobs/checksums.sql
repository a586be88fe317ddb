{% from 'inputs/number.sql' import number %}
{% set probe = [(sql.as_double(0.5), 'number'), (sql.as_text("'a'"), 'text')] %}
-- Each table's rows, a sum of their hashes, and a hash of constants that tells hash functions apart.
-- Values are widened first, since a table may keep them in a wider type than they came in.
{% for select, columns in tables %}
{% set values = [] %}
{% for column in columns %}
{% set value = column.name | name %}
{% set _ = values.append(
    (number(column, ''), 'number') if column.kind in ('integer', 'number', 'boolean')
    else (sql.as_double(sql.microseconds(value, column)), 'number') if column.kind == 'time'
    else (sql.as_text(sql.uncollated(value, column)), 'text') if column.kind == 'text' or column.type.lower() == 'uuid'
    else (sql.as_double('CAST(%s IS NULL AS INTEGER)' % value), 'number')) %}
{% endfor %}
SELECT {{ loop.index }}, count(*), sum({{ sql.row_hash(values) }} & 2147483647), {{ sql.row_hash(probe) }} & 2147483647
FROM (
{{ select }}
) AS summed
{{ 'UNION ALL' if not loop.last }}
{% endfor %}
