SELECT coalesce(sum(copies), 0) FROM {{ patterns }}
