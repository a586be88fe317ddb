SELECT * FROM {{ rows }} WHERE g IS NOT NULL AND {{ snapshot.located | each('{} IS NOT NULL', ' AND ') }}
