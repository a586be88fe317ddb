-- Checks on the rows that DuckDB has a quicker way to make.

-- name: count_distinct_ids
-- How many different ids there are. Bitmaps count ids that lie close together far faster.
{% set width = [high - low + 1, 2 ** 20] | min %}
{% if high - low < [500000000, 4 * points.rows] | max %}
SELECT CAST(sum(ids) AS BIGINT)
FROM (
    SELECT bit_count(bitstring_agg(place & {{ 2 ** 20 - 1 }}, 0, {{ width - 1 }})) AS ids
    FROM (SELECT rid - CAST({{ low }} AS BIGINT) AS place FROM {{ points }}) AS places
    GROUP BY place >> 20
) AS ranges
{% else %}
SELECT count(DISTINCT rid) FROM {{ points }}
{% endif %}
