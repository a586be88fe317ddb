{{ tables | each('SELECT rid, site FROM {}', '\nUNION ALL\n') }}
