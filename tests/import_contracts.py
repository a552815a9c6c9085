"""A kind of contract for import-linter, used in `.importlinter`."""

from importlinter import Contract, ContractCheck, fields, output


class PrivateModules(Contract):
    """A module whose name starts with `_` is imported only from within its own package."""

    undivided = fields.StringField()

    def check(self, graph, verbose):
        breaches = []
        for module in sorted(graph.modules):
            package, is_private, _ = module.rpartition("._")
            if not is_private:
                continue
            if package.startswith(self.undivided):
                package = self.undivided
            breaches += [
                f"{importer} imports {module}. Export the name from {package}, and import that."
                for importer in sorted(graph.find_modules_that_directly_import(module))
                if not f"{importer}.".startswith(f"{package}.")
            ]
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def render_broken_contract(self, check):
        for breach in check.metadata["breaches"]:
            output.print_error(breach, bold=False)
