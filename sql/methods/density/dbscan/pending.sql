-- The points that are not yet known to be core, and how many neighbours each has `seen` so far.
SELECT rid, block, {{ near.columns | each }}{{ ', mass' if weighted }}, 0 AS seen
FROM {{ nearby }}
WHERE sparse
