-- For wrk: random 768 KiB ranges of a file whose size is the first argument, with the second as
-- the seed. Prints bytes a second, or fails if any reply was not a whole range.
local length = 768 * 1024

function init(args)
  size = tonumber(args[1])
  math.randomseed(tonumber(args[2]))
end

function request()
  local first = math.random(0, size - length)
  return wrk.format(nil, nil, { Range = string.format("bytes=%d-%d", first, first + length - 1) })
end

function done(summary)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  local per_reply = summary.bytes / summary.requests
  if failed > 0 or per_reply < length or per_reply > 1.05 * length then
    io.stderr:write(string.format("%d requests failed; %.0f bytes a reply\n", failed, per_reply))
    os.exit(1)
  end
  print(string.format("rate %.0f", summary.requests * length / summary.duration * 1e6))
end
