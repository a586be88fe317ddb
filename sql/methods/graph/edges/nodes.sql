-- Every end of an edge, once.
SELECT a AS id0 FROM {{ edges }} WHERE a IS NOT NULL
UNION
SELECT b FROM {{ edges }} WHERE b IS NOT NULL
