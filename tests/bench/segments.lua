-- For wrk: each of 16 threads is a viewer who fetches the picture's segments in order, as fast as
-- they come. The second argument is 0 for viewers 1 to 16, and 1 for 17 to 32.
local report = dofile(os.getenv("BENCH_SCRIPTS") .. "/rate.lua")
local segments = 1800 -- Of two seconds each, at 2,936 kbit/s.
local length = 730000
local threads = 0

function setup(thread)
  threads = threads + 1
  thread:set("number", threads)
end

function init(args)
  local viewer = 16 * tonumber(args[2]) + number
  next_segment = (viewer - 1) * 56
  folder = string.format("%s/%d/%d/0/", wrk.path, viewer, next_segment * 2000)
  -- wrk asks its first thread for a request that it never sends.
  if number == 1 then next_segment = next_segment - 1 end
end

function request()
  local segment = next_segment % segments
  next_segment = next_segment + 1
  return wrk.format(nil, folder .. segment .. ".m4s")
end

function done(summary) report(summary, length, 1.05) end
