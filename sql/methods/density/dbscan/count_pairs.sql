-- The pairs of points in all doubts, and in the largest.
SELECT sum({{ sql.as_double('pairs') }}), max(pairs) FROM {{ doubts }}
