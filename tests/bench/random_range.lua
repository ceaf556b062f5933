-- For wrk: random 768 KiB ranges of a file whose size is the first argument. The second is 0 or 1.
local report = dofile(os.getenv("BENCH_SCRIPTS") .. "/rate.lua")
local length = 768 * 1024
local threads = 0

function setup(thread)
  threads = threads + 1
  thread:set("number", threads)
end

function init(args)
  size = tonumber(args[1])
  math.randomseed(2 * number + tonumber(args[2]))
end

function request()
  local first = math.random(0, size - length)
  return wrk.format(nil, nil, { Range = string.format("bytes=%d-%d", first, first + length - 1) })
end

function done(summary) report(summary, length, 1.05) end
