SELECT count(*) FROM {{ patterns.table }} WHERE {{ patterns.snapshot.roles.attributes | each('{} IS NULL', ' OR ') }}
