name: districts
profile: gis
flags:
  send_anonymous_usage_stats: false
