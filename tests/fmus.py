"""An FMU of either kind in FMPy, up to the end of its initialisation."""

import ctypes
import os
import sys
from pathlib import Path

import fmpy
from conftest import AMPLE, fbrs_command
from fmpy import fmi2
from fmpy.build import build_platform_binary

# FMPy builds with the CMake that it installed beside this Python.
os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)


class Fmu:
    def __init__(self, controller, folder, server, *, is_logging=False):
        """A server that is no URL is a UDP port, for which FMPy compiles the source."""
        is_source = not server.startswith(("http", "unix"))
        self.path = folder / "a b%.fmu"
        fbrs_command("fmu", controller, "-o", self.path, *["--source"] * is_source)
        self.description = fmpy.read_model_description(self.path)
        self.variables = {variable.name: variable for variable in self.description.modelVariables}
        unzipped = fmpy.extract(self.path, folder / "un zipped")
        if is_source:
            build_platform_binary(unzipped)
        identifier = self.description.coSimulation.modelIdentifier
        self.slave = fmi2.FMU2Slave(
            guid=self.description.guid, unzipDirectory=unzipped, modelIdentifier=identifier
        )
        self.log = []
        self.slave.instantiate(callbacks=self.callbacks(), loggingOn=is_logging)
        self.slave.setString(self.references("server"), [server])
        self.slave.setReal(self.references("budget"), [AMPLE])
        self.slave.setupExperiment(startTime=0)
        self.slave.enterInitializationMode()

    def callbacks(self):
        def log(_environment, _name, _status, category, message):
            self.log.append(f"{category.decode()}: {message.decode()}")

        callbacks = fmi2.fmi2CallbackFunctions()
        callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(log)
        callbacks.allocateMemory = ctypes.cast(fmpy.calloc, fmi2.fmi2CallbackAllocateMemoryTYPE)
        callbacks.freeMemory = ctypes.cast(fmpy.free, fmi2.fmi2CallbackFreeMemoryTYPE)
        return callbacks

    def references(self, *names):
        return [self.variables[name].valueReference for name in names]
