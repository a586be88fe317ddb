-- The eps-join runs in SQL, as only SQL measures edit distance.
-- Merging the components runs in the driver, as that is quicker and fits the memory limit.

-- 1. source: 4 rows
-- Rows from Python.

-- 2. points: 4 rows
-- What the run needs of each source row. Numbers become floats, with NULL for NaN and infinity.
SELECT
    CAST(source."id" AS BIGINT) AS rid,
    CAST(decode(encode(source."word")) AS VARCHAR) AS v0
FROM (
SELECT * FROM source
) AS source;

-- 3. profile: 1 row
-- How many rows are usable, how many values each column has, and their ranges.
SELECT count(CASE WHEN ((v0 IS NOT NULL)) THEN 1 END),
       count(rid), count(v0),
       min(rid), max(rid)
FROM points;

-- 4. count_distinct_ids: 1 row
-- How many different ids there are. Bitmaps count ids that lie close together far faster.
SELECT CAST(sum(ids) AS BIGINT)
FROM (
    SELECT bit_count(bitstring_agg(place & 1048575, 0, 3)) AS ids
    FROM (SELECT rid - CAST(0 AS BIGINT) AS place FROM points) AS places
    GROUP BY place >> 20
) AS ranges;

-- 5. grouped: a view
-- The points, each with a group number and a weight.
SELECT p.*, 0 AS g, 1 AS w
FROM points AS p;

-- 6. members: 4 rows
-- Each point that takes part, with its site: the first point at the same place.
WITH usable AS NOT MATERIALIZED (SELECT * FROM grouped WHERE TRUE)
SELECT p.rid, s.site, -floor(-least(w, 2.0e0) * 4398046511104.0e0) / 4398046511104.0e0 AS mass
FROM usable AS p
JOIN (
    SELECT g, v0, min(rid) AS site FROM usable GROUP BY g, v0
) AS s ON s.g = p.g AND s.v0 IS NOT DISTINCT FROM p.v0;

-- 7. sites: 4 rows
-- What each site weighs.
SELECT site, sum(mass) AS mass FROM members GROUP BY site;

-- 8. signatures: 4 rows
-- Each text with a bit for each of its characters, and for each pair of them in a row.
SELECT t.rid, t.g, t.v0, s.letters, s.pairs
FROM (-- The first row of each site.
SELECT p.* FROM grouped AS p JOIN sites AS s ON s.site = p.rid) AS t
JOIN (
    SELECT rid, bit_or((CAST(1 AS BIGINT) << CAST(one % 63 AS INTEGER))) AS letters,
           bit_or((CAST(1 AS BIGINT) << CAST((one * 11 + other * 29 + one * (other % 7)) % 63 AS INTEGER))) AS pairs
    FROM (
        SELECT rid, ascii(substr(v0, CAST(place AS INTEGER), 1)) AS one,
               ascii(substr(v0, CAST(place AS INTEGER) + 1, 1)) AS other
        FROM (
            SELECT rid, v0, unnest(generate_series(1, length(v0) + 1)) AS place FROM (-- The first row of each site.
SELECT p.* FROM grouped AS p JOIN sites AS s ON s.site = p.rid) AS side
        ) AS places
    ) AS coded
    GROUP BY rid
) AS s ON s.rid = t.rid;

-- 9. pairs: 2 rows
-- Those of some candidates that are neighbours.
SELECT one, other
FROM (
-- The pairs, with their distance and any lapse of time.
SELECT pairs.*, CAST(CASE WHEN strlen(a.v0) + strlen(b.v0) = length(a.v0) + length(b.v0)
     THEN levenshtein(a.v0, b.v0)
     WHEN length(a.v0) + length(b.v0) < 128
     THEN levenshtein(translate(a.v0, (a.v0 || b.v0), left(decode(unhex('0102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f404142434445464748494a4b4c4d4e4f505152535455565758595a5b5c5d5e5f606162636465666768696a6b6c6d6e6f707172737475767778797a7b7c7d7e7f')), length((a.v0 || b.v0)))), translate(b.v0, (a.v0 || b.v0), left(decode(unhex('0102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f404142434445464748494a4b4c4d4e4f505152535455565758595a5b5c5d5e5f606162636465666768696a6b6c6d6e6f707172737475767778797a7b7c7d7e7f')), length((a.v0 || b.v0)))))
     WHEN length(array_to_string(list_sort(list_distinct(string_split((a.v0 || b.v0), ''))), '')) > 127 THEN error(
          'Edit distance on DuckDB takes at most 127 different characters in a pair of texts.')
     ELSE levenshtein(translate(a.v0, array_to_string(list_sort(list_distinct(string_split((a.v0 || b.v0), ''))), ''), decode(unhex('0102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f404142434445464748494a4b4c4d4e4f505152535455565758595a5b5c5d5e5f606162636465666768696a6b6c6d6e6f707172737475767778797a7b7c7d7e7f'))),
                      translate(b.v0, array_to_string(list_sort(list_distinct(string_split((a.v0 || b.v0), ''))), ''), decode(unhex('0102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f404142434445464748494a4b4c4d4e4f505152535455565758595a5b5c5d5e5f606162636465666768696a6b6c6d6e6f707172737475767778797a7b7c7d7e7f')))) END AS DOUBLE) AS distance
FROM (
-- The pairs that share a token, and pass the metric's filters.
SELECT DISTINCT least(a.rid, b.rid) AS one, greatest(a.rid, b.rid) AS other
FROM (
-- Pass-Join: a text is cut in 2 pieces, of which the edits leave one whole.
-- A probe tries each length that a neighbour can have, and each place that a piece can move to.
SELECT rid, g, length(v0) AS characters, letters, pairs,
       concat_ws('|', CAST(size AS VARCHAR), CAST(piece AS VARCHAR),
                 substr(v0, CAST(floor((piece) * size / 2.0e0) AS INTEGER) + shift + 1,
                        CAST(floor((piece + 1) * size / 2.0e0) AS INTEGER) - CAST(floor((piece) * size / 2.0e0) AS INTEGER))) AS token
FROM (
    SELECT side.*, length(v0) - longer AS size, piece, shift
    FROM signatures AS side
    CROSS JOIN (VALUES (0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 1, 1)) AS tries (piece, longer, shift)
) AS tried
WHERE size >= 0 AND CAST(floor((piece) * size / 2.0e0) AS INTEGER) + shift >= 0
) AS a
JOIN (
-- Pass-Join: a text is cut in 2 pieces, of which the edits leave one whole.
-- A probe tries each length that a neighbour can have, and each place that a piece can move to.
SELECT rid, g, length(v0) AS characters, letters, pairs,
       concat_ws('|', CAST(size AS VARCHAR), CAST(piece AS VARCHAR),
                 substr(v0, CAST(floor((piece) * size / 2.0e0) AS INTEGER) + shift + 1,
                        CAST(floor((piece + 1) * size / 2.0e0) AS INTEGER) - CAST(floor((piece) * size / 2.0e0) AS INTEGER))) AS token
FROM (
    SELECT side.*, length(v0) - longer AS size, piece, shift
    FROM signatures AS side
    CROSS JOIN (VALUES (0, 0, 0), (1, 0, 0)) AS tries (piece, longer, shift)
) AS tried
WHERE size >= 0 AND CAST(floor((piece) * size / 2.0e0) AS INTEGER) + shift >= 0
) AS b
  ON b.token = a.token
WHERE bit_count((a.letters & ~b.letters))
    + greatest(b.characters - a.characters, 0) <= 1 AND
bit_count((b.letters & ~a.letters))
    + greatest(a.characters - b.characters, 0) <= 1 AND
bit_count((a.pairs & ~b.pairs)) <= 2
AND bit_count((b.pairs & ~a.pairs)) <= 2 AND (a.characters > b.characters OR a.rid < b.rid)
) AS pairs
JOIN grouped AS a ON a.rid = pairs.one
JOIN grouped AS b ON b.rid = pairs.other
) AS candidates
WHERE distance <= 1.0e0;

-- 10. core: 4 rows
-- The sites whose neighbourhood, themselves included, holds min_pts.
SELECT site
FROM (
    SELECT site, mass FROM sites
    UNION ALL
    SELECT p.one, s.mass FROM pairs AS p JOIN sites AS s ON s.site = p.other
    UNION ALL
    SELECT p.other, s.mass FROM pairs AS p JOIN sites AS s ON s.site = p.one
) AS neighbourhoods
GROUP BY site
HAVING sum(mass) >= 2;

-- 11. links: 2 rows
-- The pairs of core sites.
SELECT a.node AS one, b.node AS other
FROM pairs AS p
JOIN core AS a ON a.site = p.one
JOIN core AS b ON b.site = p.other;

-- 12. parts: 4 rows
-- Rows from Python.

-- 13. placed: 4 rows
-- Each site that is in a cluster. A border site goes with its nearest core site.
WITH core_parts AS (
    SELECT c.site, p.part FROM core AS c JOIN parts AS p ON p.node = c.node
),
ranked AS (
    SELECT one, other, row_number() OVER (PARTITION BY one ORDER BY distance, other) AS place
    FROM (
-- The pairs, with their distance and any lapse of time.
SELECT pairs.*, CAST(CASE WHEN strlen(a.v0) + strlen(b.v0) = length(a.v0) + length(b.v0)
     THEN levenshtein(a.v0, b.v0)
     WHEN length(a.v0) + length(b.v0) < 128
     THEN levenshtein(translate(a.v0, (a.v0 || b.v0), left(decode(unhex('0102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f404142434445464748494a4b4c4d4e4f505152535455565758595a5b5c5d5e5f606162636465666768696a6b6c6d6e6f707172737475767778797a7b7c7d7e7f')), length((a.v0 || b.v0)))), translate(b.v0, (a.v0 || b.v0), left(decode(unhex('0102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f404142434445464748494a4b4c4d4e4f505152535455565758595a5b5c5d5e5f606162636465666768696a6b6c6d6e6f707172737475767778797a7b7c7d7e7f')), length((a.v0 || b.v0)))))
     WHEN length(array_to_string(list_sort(list_distinct(string_split((a.v0 || b.v0), ''))), '')) > 127 THEN error(
          'Edit distance on DuckDB takes at most 127 different characters in a pair of texts.')
     ELSE levenshtein(translate(a.v0, array_to_string(list_sort(list_distinct(string_split((a.v0 || b.v0), ''))), ''), decode(unhex('0102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f404142434445464748494a4b4c4d4e4f505152535455565758595a5b5c5d5e5f606162636465666768696a6b6c6d6e6f707172737475767778797a7b7c7d7e7f'))),
                      translate(b.v0, array_to_string(list_sort(list_distinct(string_split((a.v0 || b.v0), ''))), ''), decode(unhex('0102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f404142434445464748494a4b4c4d4e4f505152535455565758595a5b5c5d5e5f606162636465666768696a6b6c6d6e6f707172737475767778797a7b7c7d7e7f')))) END AS DOUBLE) AS distance
FROM (
-- The pairs of a site that is not core and one that is.
SELECT one, other
FROM (SELECT one, other FROM pairs UNION ALL SELECT other, one FROM pairs) AS p
WHERE p.one NOT IN (SELECT site FROM core) AND p.other IN (SELECT site FROM core)
) AS pairs
JOIN grouped AS a ON a.rid = pairs.one
JOIN grouped AS b ON b.rid = pairs.other
) AS claims
)
SELECT site, part, 'core' AS role FROM core_parts
UNION ALL
SELECT r.one, c.part, 'border'
FROM ranked AS r
JOIN core_parts AS c ON c.site = r.other
WHERE r.place = 1;

-- 14. count_core: 1 row
-- How many rows are core.
SELECT count(*)
FROM members AS m
JOIN placed AS s ON s.site = m.site
WHERE s.role = 'core';

-- 15. numbering: 2 rows
-- Each cluster's size and first row, by which it is numbered.
SELECT part, min(first_rid) AS first_rid, CAST(sum(n) AS BIGINT) AS size
FROM (
-- The rows of each part, where a method has no cheaper way to count them.
SELECT part, rid AS first_rid, 1 AS n
FROM (
-- Each point with the part and role of its site.
SELECT p.rid, p.g, p.w, p.v0, s.part, coalesce(s.role, 'noise') AS role
FROM grouped AS p
JOIN members AS m ON m.rid = p.rid
LEFT JOIN placed AS s ON s.site = m.site
) AS assigned
WHERE part IS NOT NULL
) AS census
GROUP BY part;

-- 16. count_clustered: 1 row
-- How many rows are in a cluster, and in the largest.
SELECT coalesce(sum(size), 0), coalesce(max(size), 0) FROM numbering;

-- 17. labelled: a view
-- Every row of the snapshot with its cluster: -1 for noise, NULL if it was skipped.
SELECT a.rid, a.g, a.w, a.v0,
       CAST(coalesce(n.cluster, -1) AS INTEGER) AS cluster, a.role
FROM (
-- Each point with the part and role of its site.
SELECT p.rid, p.g, p.w, p.v0, s.part, coalesce(s.role, 'noise') AS role
FROM grouped AS p
JOIN members AS m ON m.rid = p.rid
LEFT JOIN placed AS s ON s.site = m.site
) AS a
LEFT JOIN numbering AS n ON n.part = a.part;

-- 18. largest: 1 row
-- That cluster.
SELECT cluster, size FROM numbering ORDER BY size DESC, cluster LIMIT 1;
