name: europe
profile: europe
flags:
  send_anonymous_usage_stats: false
