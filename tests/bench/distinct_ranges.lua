-- For wrk: the 768 KiB ranges of a file whose size is the first argument, each once and in random
-- order. The second argument is 0 for the even ones, and 1 for the odd. To run out is to fail.
local report = dofile(os.getenv("BENCH_SCRIPTS") .. "/rate.lua")
local length = 768 * 1024
local firsts = {}

function init(args)
  local half = tonumber(args[2])
  math.randomseed(half + 1)
  for first = half * length, tonumber(args[1]) - length, 2 * length do
    table.insert(firsts, math.random(#firsts + 1), first)
  end
end

function request()
  local first = assert(table.remove(firsts), "the file is too small for so long a run")
  return wrk.format(nil, nil, { Range = string.format("bytes=%d-%d", first, first + length - 1) })
end

function done(summary) report(summary, length, 1.1) end
