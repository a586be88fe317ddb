{% from 'methods/density/hills/pull.sql' import in_windows, pull %}
{% set blocked = '(SELECT *, %s AS block FROM (%s) AS usable)' % (near.blocks.key(), snapshot.usable_rows) %}
-- The rows in each seed's window, as they weigh there.
SELECT a.seed, {{ pull(near, kernel) }} AS w,
       {{ (snapshot.roles.values | map('string') | list + near.axes) | unique | each('b.{}') }}
FROM {{ in_windows(seeds, blocked, near) }}
