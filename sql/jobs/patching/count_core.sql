SELECT count(*) FROM {{ relabelled }} WHERE role = 'core'
