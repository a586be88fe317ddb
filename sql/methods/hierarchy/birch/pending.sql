SELECT p.rid, p.g, {{ snapshot.axes | each('p.{}') }}
FROM ({{ rows }}) AS p
WHERE {{ sql.absent('p.rid', done, 'rid') }}
