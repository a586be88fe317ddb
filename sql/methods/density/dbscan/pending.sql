-- The points that are not yet known to be core. Each keeps count of the neighbours that it has
-- `seen`, and of the `ways` to the blocks in which it saw them.
SELECT rid, block, {{ near.columns | each }}, 0 AS seen, 0 AS ways
FROM {{ nearby }}
WHERE sparse
