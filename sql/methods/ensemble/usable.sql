(coalesce(w, 0) > 0 AND ({{ snapshot.roles.attributes | each('{} IS NOT NULL', ' OR ') }}))
