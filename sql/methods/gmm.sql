-- EM for a mixture of Gaussians. e0, e1 and so on are a row's offsets from a component's mean.
{% from 'inputs/macros.sql' import on_grain %}

-- name: degrees
-- The E-step: each row's degree in each component, and the log of its density under all of them.
-- Scores are taken from each row's best before they leave log space.
SELECT *, odds / sum(odds) OVER (PARTITION BY rid) AS degree,
       best + ln(sum(odds) OVER (PARTITION BY rid)) AS log_density
FROM (
    SELECT *, exp(greatest(score - best, {{ least_score }})) AS odds
    FROM (
        SELECT *, max(score) OVER (PARTITION BY rid) AS best
        FROM (
            SELECT rid, g, w, j, part, {{ axes | each('e{}') }},
                   height - ({{ axes | summed('z{} * z{}') }}) / 2 AS score
            FROM (
                SELECT *
{% for terms in whitening %}
                     , {{ terms | each('{}', ' + ') }} AS z{{ loop.index0 }}
{% endfor %}
                FROM (
                    SELECT p.rid, {{ on_grain(snapshot) }} AS w, c.*
{% for x in space.columns %}
                         , p.{{ x }} - c.m{{ loop.index0 }} AS e{{ loop.index0 }}
{% endfor %}

                    FROM ({{ snapshot.usable_rows }}) AS p
                    JOIN {{ components }} AS c ON c.g = p.g
                ) AS offsets
            ) AS whitened
        ) AS scored
    ) AS compared
) AS with_odds

-- name: sums
-- For the M-step: each component's weight, log density, offsets and products of offsets.
SELECT g, j, sum(pull) AS weight, sum(pull * log_density) AS log_density,
       {{ axes | each('sum(pull * e{}) AS first{}') }}
{% for a, b in pairs %}
     , sum(pull * e{{ a }} * e{{ b }}) AS second{{ a }}_{{ b }}
{% endfor %}
FROM (
    SELECT *, w * degree AS pull
    FROM {{ sql.subquery(degrees) }} AS degrees
) AS pulls
GROUP BY g, j

-- name: labels
-- Each row's likeliest component, or the first such.
SELECT rid, min(part) AS part, min(degree) AS degree, min(log_density) AS log_density
FROM {{ sql.subquery(degrees) }} AS degrees
WHERE score = best
GROUP BY rid
