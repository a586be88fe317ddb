SELECT rid, g, {{ (snapshot.located + snapshot.chart | list) | each }} FROM ({{ snapshot.usable_rows }}) AS usable
