#include "client/cli/command.h"

namespace pursuit::cli {

Command AlignCommand();
Command ApplyCommand();
Command CancelCommand();
Command ClassifyCommand();
Command CoilsCommand();
Command CompletionCommand();
Command DeleteCommand();
Command DemoCommand();
Command DownloadCommand();
Command InfoCommand();
Command JobsCommand();
Command PathCommand();
Command ResultCommand();
Command SolveCommand();
Command SubmitClassifyCommand();
Command SubmitCommand();
Command SubmitPathCommand();
Command UploadCommand();
Command WatchCommand();

// In the order of the help.
std::vector<Command> Commands() {
  return {
      SolveCommand(),           //
      PathCommand(),            //
      ApplyCommand(),           //
      CoilsCommand(),           //
      ClassifyCommand(),        //
      AlignCommand(),           //
      SubmitCommand(),          //
      SubmitPathCommand(),      //
      SubmitClassifyCommand(),  //
      WatchCommand(),           //
      ResultCommand(),          //
      CancelCommand(),          //
      DeleteCommand(),          //
      JobsCommand(),            //
      UploadCommand(),          //
      DownloadCommand(),        //
      InfoCommand(),            //
      DemoCommand(),            //
      CompletionCommand(),      //
  };
}

}  // namespace pursuit::cli
