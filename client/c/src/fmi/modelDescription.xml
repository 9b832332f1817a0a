<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="{name}" guid="{guid}" generationTool="fbrs {version}"
    description="Model predictive control by an fbrs server" variableNamingConvention="flat">
  <CoSimulation modelIdentifier="{identifier}" needsExecutionTool="true" canHandleVariableCommunicationStepSize="true"
      canNotUseMemoryManagementFunctions="{allocates_itself}">
{source_files}  </CoSimulation>
  <UnitDefinitions>
{units}  </UnitDefinitions>
  <LogCategories>
    <Category name="logStatusWarning" description="A sample that the server refused"/>
    <Category name="logStatusError"/>
    <Category name="logAll"/>
  </LogCategories>
  <DefaultExperiment startTime="0" stepSize="{period:?}"/>
  <ModelVariables>
{variables}  </ModelVariables>
  <ModelStructure>
    <Outputs>
{outputs}    </Outputs>
  </ModelStructure>
</fmiModelDescription>
