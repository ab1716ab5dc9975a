def doubt_about(best, integral):
    return "" if integral.is_settled else "unsettled"
