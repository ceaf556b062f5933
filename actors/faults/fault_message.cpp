#include "actors/faults/fault_message.hpp"

#include "actors/faults/fault_json.hpp"

namespace nadcast {

void write_fault(wire::Fault::Builder message, uint64_t id, const Fault& fault) {
  message.setId(id);
  message.setKind(std::string(name_of(fault.kind)));
  write_texts(message.initTargets(count_of(fault.targets)), fault.targets);
  write_texts(message.initPeers(count_of(fault.peers)), fault.peers);
  message.setOneWay(fault.one_way);
  message.setRate(fault.rate);
  message.setDelayUs(fault.delay.count());
  message.setJitterUs(fault.jitter.count());
  message.setClockRate(fault.clock_rate);
  message.setStepUs(fault.step.count());
  message.setLastsUs(fault.lasts.value_or(0us).count());
  message.setMbPerS(fault.mb_per_s);
  write_texts(message.initMessages(count_of(fault.messages)), fault.messages);
  message.setAfter(fault.after);
}

Result<Fault> read_fault(wire::Fault::Reader message, const Topology& topology) try {
  Fault fault{
      static_cast<FaultKind>(choice_in(message.getKind().cStr(), fault_kind_names(), "kind", ""))};
  fault.targets = texts_in(message.getTargets());
  fault.peers = texts_in(message.getPeers());
  fault.mb_per_s = message.getMbPerS();
  fault.messages = texts_in(message.getMessages());
  fault.after = message.getAfter();
  fault.one_way = message.getOneWay();
  fault.rate = message.getRate();
  fault.delay = Duration(message.getDelayUs());
  fault.jitter = Duration(message.getJitterUs());
  fault.clock_rate = message.getClockRate();
  fault.step = Duration(message.getStepUs());
  if (message.getLastsUs() != 0) fault.lasts = Duration(message.getLastsUs());
  return parse_fault(fault_json(fault), topology);
} catch (const std::invalid_argument& error) {
  return fail(Cause::INVALID, error.what());
}

Error faults_are_off() {
  return {Cause::CONFLICT, "faults are off in this cluster; \"faults\": true allows them"};
}

}  // namespace nadcast
