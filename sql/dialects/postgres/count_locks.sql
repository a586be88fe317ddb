SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND classid = {{ space }} AND objid = {{ key }}
