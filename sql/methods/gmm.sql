{% from 'inputs/macros.sql' import on_grain %}

-- name: degrees
{% set axes = range(space.columns | length) %}
-- Each row with each component: its degree there, and the log of its density under all of them.
-- Scores are taken from each row's best before they leave log space.
SELECT *, odds / sum(odds) OVER (PARTITION BY rid) AS degree, best + ln(sum(odds) OVER (PARTITION BY rid)) AS log_density
FROM (
    SELECT *, exp(greatest(score - best, {{ least_score }})) AS odds
    FROM (
        SELECT *, max(score) OVER (PARTITION BY rid) AS best
        FROM (
            SELECT rid, g, w, j, part, {{ axes | each('e{}') }}, height - ({{ axes | summed('z{} * z{}') }}) / 2 AS score
            FROM (
                SELECT *
{% for a in axes %}
                     , {% for b in range(a + 1) if (a, b) in entries %}{{ ' + ' if not loop.first }}{{ entries[a, b] }} * e{{ b }}{% endfor %} AS z{{ a }}
{% endfor %}
                FROM (
                    SELECT p.rid, {{ on_grain(snapshot) }} AS w, c.*{% for x in space.columns %}, p.{{ x }} - c.m{{ loop.index0 }} AS e{{ loop.index0 }}{% endfor %}

                    FROM ({{ snapshot.usable_rows }}) AS p
                    JOIN {{ components }} AS c ON c.g = p.g
                ) AS offsets
            ) AS whitened
        ) AS scored
    ) AS compared
) AS with_odds

-- name: sums
-- For each component: its rows' weight, their log density, and their offsets and products of offsets.
SELECT g, j, sum(pull) AS weight, sum(pull * log_density) AS log_density,
       {{ range(space.columns | length) | each('sum(pull * e{}) AS first{}') }}
{% for a, b in pairs %}
     , sum(pull * e{{ a }} * e{{ b }}) AS second{{ a }}_{{ b }}
{% endfor %}
FROM (
    SELECT *, w * degree AS pull
    FROM (
{{ degrees }}
    ) AS degrees
) AS pulls
GROUP BY g, j

-- name: labels
SELECT rid, min(part) AS part, min(degree) AS degree, min(log_density) AS log_density
FROM (
{{ degrees }}
) AS degrees
WHERE score = best
GROUP BY rid
