-- The end of a wrk run. Prints bytes a second, or fails if a request did, or if the replies were not
-- about as long as `length`.
return function(summary, length, tolerance)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  local per_reply = summary.bytes / summary.requests
  if failed > 0 or per_reply < length or per_reply > tolerance * length then
    io.stderr:write(string.format("%d requests failed; %.0f bytes a reply\n", failed, per_reply))
    os.exit(1)
  end
  print(string.format("rate %.0f", summary.requests * length / summary.duration * 1e6))
end
