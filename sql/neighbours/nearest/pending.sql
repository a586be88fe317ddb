-- The rows that still seek neighbours.
SELECT * FROM ({{ rows }}) AS p WHERE {{ sql.absent('p.rid', done, 'one') }}
