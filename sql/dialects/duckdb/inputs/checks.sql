-- Checks on the rows that DuckDB has a quicker way to make.

-- name: count_distinct_ids
-- How many different ids there are. A bitmap counts ids that lie close together far faster.
{% if high - low < 500000000 %}
SELECT bit_count(bitstring_agg(rid, CAST({{ low }} AS BIGINT), CAST({{ high }} AS BIGINT)))
{% else %}
SELECT count(DISTINCT rid)
{% endif %}
FROM {{ points }}
