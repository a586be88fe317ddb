SELECT first_rid AS rid, g, w, {{ (sites.snapshot.located + sites.snapshot.chart | list) | each }} FROM {{ sites.table }}
