-- Samples that are the same on every engine.

{# A number between 0 and 1 that looks random, from a row's rid and a seed. #}
{% macro chance(rid, seed) -%}
{% set prime = 2147483647 %}
{% set shift = (seed * 1103515245 + 12345) % prime %}
{% set mixed = '((abs(%s %% %d) * 1327217885 + %d) %% %d)' % (rid, prime, shift, prime) %}
((({{ mixed }} * {{ mixed }} % {{ prime }} * 742938285 + {{ mixed }}) % {{ prime }}) {# -#}
/ {{ prime | double }})
{%- endmacro %}

-- name: sample
-- At most {{ count }} rows, chosen by a hash of rid that every engine computes alike.
SELECT *
FROM ({{ rows }}) AS population
ORDER BY (abs(rid % 2147483647) * 1327217885 + 12345) % 2147483647, rid
LIMIT {{ count }}
