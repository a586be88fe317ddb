-- How many rows have a fault; the last row; and some columns' sums and counts.
SELECT count(fault),
       (SELECT [{{ places | each('CAST(v{} AS VARCHAR)') }}] FROM {{ typed }} WHERE rowid = (SELECT max(rowid) FROM {{ typed }})),
       [{{ summed | each('sum(CAST(v{} AS DOUBLE))') }}],
       [{{ counted | each('count({})') }}]
FROM {{ typed }}
