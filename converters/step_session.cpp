#include "step_session.hpp"

#include <Interface_Static.hxx>
#include <Message.hxx>
#include <Message_Messenger.hxx>
#include <STEPControl_Controller.hxx>

namespace meso {
namespace {

std::mutex& translatorMutex() {
  static std::mutex mutex;
  return mutex;
}

}  // namespace

StepSession::StepSession() : lock_(translatorMutex()) {
  printers_.Append(Message::DefaultMessenger()->ChangePrinters());  // Moves them.
  STEPControl_Controller::Init();
  set("xstep.cascade.unit", "MM");
}

StepSession::~StepSession() {
  for (const auto& [setting, value] : earlier_) Interface_Static::SetCVal(setting, value.c_str());
  Message::DefaultMessenger()->ChangePrinters().Append(printers_);
}

void StepSession::set(const char* setting, const char* value) {
  earlier_.emplace_back(setting, Interface_Static::CVal(setting));
  Interface_Static::SetCVal(setting, value);
}

}  // namespace meso
