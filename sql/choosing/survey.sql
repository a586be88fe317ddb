-- A look at a table's columns, from which `auto` tells what kind of table it is.
{% from 'inputs/macros.sql' import in_form %}

{% macro own(column) %}{{ sql.uncollated('source.' ~ column.name | name, column) }}{% endmacro %}

-- name: is_key
-- Whether the column has a different value in every row.
SELECT count(*) = count(DISTINCT {{ own(column) }}) FROM {{ sql.subquery(rows) }} AS source

-- name: largest_group
-- The source's rows in the group that has most.
SELECT source.*
FROM {{ sql.subquery(rows) }} AS source
JOIN (
    SELECT *
    FROM (
        SELECT {% for column in groups %}{{ own(column) }} AS by{{ loop.index0 }}, {% endfor %}
               count(*) AS size
        FROM {{ sql.subquery(rows) }} AS source
        GROUP BY {% for column in groups %}{{ own(column) }}{{ ', ' if not loop.last }}{% endfor %}

    ) AS sizes
    ORDER BY size DESC
{% for column in groups %}
           , {{ sql.sort_key('by%d' % loop.index0, column) }}
{% endfor %}
    LIMIT 1
) AS largest
{% for column in groups %}
 {{ ' ON' if loop.first else 'AND' }} {{ sql.same(own(column), 'largest.by%d' % loop.index0) }}
{% endfor %}

-- name: renamed
-- The columns under plain names. An id of whole numbers is `rid`.
SELECT {% if rid %}CAST(source.{{ rid.name | name }} AS BIGINT) AS rid, {% endif %}
{% for plain, column in columns.items() %}
       source.{{ column.name | name }} AS {{ plain }}{{ ',' if not loop.last }}
{% endfor %}
FROM {{ sql.subquery(rows) }} AS source

-- name: values
-- Of the sample: numbers as floats, how texts begin, and the lengths of lists.
SELECT rid
{% for field in fields %}
{% if field.form == 'vector' %}
     , {{ sql.list_length(sql.as_list(own(field.column), field.column)) }} AS {{ field }}
{% elif field.form == 'text' %}
     , substr({{ in_form(field, false) }}, 1, {{ longest }}) AS {{ field }}
{% else %}
     , {{ in_form(field, false) }} AS {{ field }}
{% endif %}
{% endfor %}
FROM {{ sample }} AS source
ORDER BY rid
