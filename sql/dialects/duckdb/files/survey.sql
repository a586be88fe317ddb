-- The faults; each column's count, sum and last value; and how often its spelling is its own.
SELECT list(DISTINCT fault) FILTER (fault IS NOT NULL),
       [{{ places | each('count(v{})') }}],
       [{{ summed | each('sum(CAST(v{} AS DOUBLE))') }}],
       (SELECT [{{ places | each('CAST(v{} AS VARCHAR)') }}] FROM {{ typed }} WHERE rowid = (SELECT max(rowid) FROM {{ typed }})),
       [{{ spelt | each('count(s{})') }}]
FROM {{ typed }}
